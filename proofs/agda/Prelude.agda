{-# OPTIONS --safe #-}

-- The parts of the standard library that every file uses, and a few general lemmas.
module Prelude where

open import Data.Bool.Base public using (Bool; true; false; if_then_else_; _∧_; not)
open import Data.Empty public using (⊥; ⊥-elim)
open import Data.Fin.Base public using (Fin; zero; suc; toℕ)
open import Data.Fin.Properties public using () renaming (_≟_ to _≟Fin_)
open import Data.List.Base public using (List; []; _∷_; _++_; map; filter; length; foldr)
open import Data.List.Membership.Propositional public using (_∈_; _∉_)
open import Data.List.Membership.Propositional.Properties public
  using (∈-filter⁺; ∈-filter⁻; ∈-++⁺ˡ; ∈-++⁺ʳ; ∈-++⁻)
open import Data.List.Relation.Binary.Subset.Propositional public using (_⊆_)
open import Data.List.Relation.Unary.All public using (All; []; _∷_)
open import Data.List.Relation.Unary.Any public using (Any; here; there; any?)
open import Data.Maybe.Base public using (Maybe; just; nothing; _>>=_; maybe′)
  renaming (map to mapMaybe)
open import Data.Nat.Base public using (ℕ; zero; suc; _+_; _⊔_; _≤_; _<_; z≤n; s≤s)
open import Data.Nat.Properties public
  using (_≤?_; _<?_; ≤-refl; ≤-trans; ≤-reflexive; ≤-antisym; ≤-pred; <-irrefl; n≤1+n)
  renaming (_≟_ to _≟ℕ_)
open import Data.Product public using (Σ; ∃; ∃₂; _×_; _,_; proj₁; proj₂)
open import Data.Sum.Base public using (_⊎_; inj₁; inj₂)
open import Data.Unit.Base public using (⊤; tt)
open import Data.Vec.Base public using (Vec; []; _∷_; lookup; replicate; updateAt)
open import Function.Base public using (_∘_; case_of_)
open import Relation.Binary.Definitions public using (DecidableEquality; tri<; tri≈; tri>)
open import Relation.Binary.PropositionalEquality public
  using (_≡_; _≢_; refl; sym; trans; cong; cong₂; subst; subst₂)
  renaming (isEquivalence to ≡-isEquivalence)
open import Relation.Binary.Structures public using (IsEquivalence)
open import Relation.Nullary public using (¬_; Dec; yes; no; does)
open import Relation.Nullary.Decidable public using (map′)
open import Relation.Nullary.Negation public using (¬?; decidable-stable)
open import Relation.Nullary.Product public using (_×-dec_)

open import Data.Nat.Properties using (⊔-assoc; ⊔-comm)
open import Data.Vec.Properties using (tabulate∘lookup; tabulate-cong)

private variable
  A B : Set
  x : A
  xs ys : List A

infix 0 _⇔_
record _⇔_ (A B : Set) : Set where
  constructor iff
  field
    to : A → B
    from : B → A
open _⇔_ public

⇔-trans : {C : Set} → A ⇔ B → B ⇔ C → A ⇔ C
⇔-trans p q = iff (to q ∘ to p) (from p ∘ from q)

does⇔holds : (a? : Dec A) → does a? ≡ true ⇔ A
does⇔holds (yes a) = iff (λ _ → a) (λ _ → refl)
does⇔holds (no ¬a) = iff (λ ()) (⊥-elim ∘ ¬a)

does-cong : A ⇔ B → (a? : Dec A) (b? : Dec B) → does a? ≡ does b?
does-cong _ (yes _) (yes _) = refl
does-cong p (yes a) (no ¬b) = ⊥-elim (¬b (to p a))
does-cong p (no ¬a) (yes b) = ⊥-elim (¬a (from p b))
does-cong _ (no _) (no _) = refl

SameSet : List A → List A → Set
SameSet xs ys = xs ⊆ ys × ys ⊆ xs

SameSet-isEquivalence : IsEquivalence (SameSet {A})
SameSet-isEquivalence = record
  { refl = (λ p → p) , (λ p → p)
  ; sym = λ (p , q) → q , p
  ; trans = λ (p , q) (p′ , q′) → (λ i → p′ (p i)) , (λ i → q (q′ i))
  }

∷-⊆ : x ∈ ys → xs ⊆ ys → x ∷ xs ⊆ ys
∷-⊆ p _ (here refl) = p
∷-⊆ _ q (there i) = q i

⊆-swap : {y : A} → x ∷ y ∷ xs ⊆ y ∷ x ∷ xs
⊆-swap = ∷-⊆ (there (here refl)) (∷-⊆ (here refl) (there ∘ there))

any-∷ : {P : A → Set} → P x ⊎ Any P xs ⇔ Any P (x ∷ xs)
any-∷ = iff (λ { (inj₁ p) → here p ; (inj₂ p) → there p })
            (λ { (here p) → inj₁ p ; (there p) → inj₂ p })

⊆-drop-absent : x ∉ xs → xs ⊆ x ∷ ys → xs ⊆ ys
⊆-drop-absent absent sub i with sub i
... | here refl = ⊥-elim (absent i)
... | there j = j

>>=-just⁻ : (a? : Maybe A) {f : A → Maybe B} {b : B} →
  (a? >>= f) ≡ just b → ∃ λ a → a? ≡ just a × f a ≡ just b
>>=-just⁻ (just a) eq = a , refl , eq

>>=-just⁺ : {a? : Maybe A} {a : A} (f : A → Maybe B) → a? ≡ just a → (a? >>= f) ≡ f a
>>=-just⁺ _ refl = refl

>>=-cong : {a? b? : Maybe A} {f g : A → Maybe B} → a? ≡ b? →
  (∀ {a} → b? ≡ just a → f a ≡ g a) → (a? >>= f) ≡ (b? >>= g)
>>=-cong {a? = nothing} refl _ = refl
>>=-cong {a? = just _} refl same = same refl

mapMaybe-just⁻ : (a? : Maybe A) {f : A → B} {b : B} →
  mapMaybe f a? ≡ just b → ∃ λ a → a? ≡ just a × f a ≡ b
mapMaybe-just⁻ (just a) refl = a , refl , refl

⊔-swap : ∀ a b c → b ⊔ (a ⊔ c) ≡ a ⊔ (b ⊔ c)
⊔-swap a b c = trans (sym (⊔-assoc b a c)) (trans (cong (_⊔ c) (⊔-comm b a)) (⊔-assoc a b c))

lookup-injective : {k : ℕ} {u v : Vec A k} → (∀ i → lookup u i ≡ lookup v i) → u ≡ v
lookup-injective {u = u} {v} eq =
  trans (sym (tabulate∘lookup u)) (trans (tabulate-cong eq) (tabulate∘lookup v))

-- The value, provided that the condition holds.
provided : Dec A → Maybe B → Maybe B
provided a? b? = if does a? then b? else nothing

provided⁺ : (a? : Dec A) {b? : Maybe B} → A → provided a? b? ≡ b?
provided⁺ (yes _) _ = refl
provided⁺ (no ¬a) a = ⊥-elim (¬a a)

provided⁻ : (a? : Dec A) {b? : Maybe B} {b : B} → provided a? b? ≡ just b → A × b? ≡ just b
provided⁻ (yes a) eq = a , eq

-- A table with one entry replaced.
assign : {n : ℕ} → Fin n → A → (Fin n → A) → Fin n → A
assign r a table q with q ≟Fin r
... | yes _ = a
... | no _ = table q

assign-same : ∀ {n} (r : Fin n) (a : A) table → assign r a table r ≡ a
assign-same r _ _ with r ≟Fin r
... | yes _ = refl
... | no differ = ⊥-elim (differ refl)

assign-other : ∀ {n} {q r : Fin n} (a : A) table → q ≢ r → assign r a table q ≡ table q
assign-other {q = q} {r} _ _ differ with q ≟Fin r
... | yes same = ⊥-elim (differ same)
... | no _ = refl
