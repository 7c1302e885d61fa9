{-# OPTIONS --safe #-}

open import Prelude

module History.Properties (n : ℕ) where

open import Data.Vec.Properties using (lookup∘updateAt; lookup∘updateAt′; lookup-replicate)
open import Clock n
open import History n

private variable
  a b m : Message
  A B H : History

_≟Message_ : DecidableEquality Message
_≟History_ : DecidableEquality History
message r A ≟Message message q B =
  map′ (λ (p , p′) → cong₂ message p p′) (λ { refl → refl , refl }) (r ≟Fin q ×-dec A ≟History B)
[] ≟History [] = yes refl
[] ≟History (_ ∷ _) = no λ ()
(_ ∷ _) ≟History [] = no λ ()
(a ∷ A) ≟History (b ∷ B) =
  map′ (λ (p , p′) → cong₂ _∷_ p p′) (λ { refl → refl , refl }) (a ≟Message b ×-dec A ≟History B)

_∈?_ : ∀ m H → Dec (m ∈ H)
m ∈? H = any? (m ≟Message_) H

member⇒past⊆ : Causal H → m ∈ H → past m ⊆ H
member⇒past⊆ (t ∷ _) (here refl) i = there (ready t i)
member⇒past⊆ (_ ∷ c) (there p) i = there (member⇒past⊆ c p i)

member⇒upTo⊆ : Causal H → m ∈ H → upTo m ⊆ H
member⇒upTo⊆ c p = ∷-⊆ p (member⇒past⊆ c p)

member⇒∉own-past : Causal H → m ∈ H → m ∉ past m
member⇒∉own-past (t ∷ _) (here refl) i = fresh t (ready t i)
member⇒∉own-past (_ ∷ c) (there p) = member⇒∉own-past c p

-- What the token is for: the premise of Property 4 holds against all else that the replica has.
token⇒rest-concurrent : Causal H → Token m H → a ∈ H → a ∉ past m → Concurrent m a
token⇒rest-concurrent c t p unseen =
  (λ { refl → fresh t p }) , (λ i → fresh t (member⇒past⊆ c p i)) , unseen

tokens⇒concurrent : a ≢ b → Token a H → Token b H → Concurrent a b
tokens⇒concurrent differ ta tb = differ , fresh ta ∘ ready tb , fresh tb ∘ ready ta

-- `admit_pair` checks both messages against one history, and then applies one after the other.
concurrent⇒token-stays : Concurrent a b → Token b H → Token b (a ∷ H)
concurrent⇒token-stays (differ , _) t =
  token (λ { (here eq) → differ (sym eq) ; (there i) → fresh t i }) (there ∘ ready t)

Maximal : Message → History → Set
Maximal m H = ∀ {x} → x ∈ H → m ∉ past x

newest-maximal : Causal (m ∷ H) → Maximal m (m ∷ H)
newest-maximal (t ∷ _) (here refl) i = fresh t (ready t i)
newest-maximal (t ∷ c) (there p) i = fresh t (member⇒past⊆ c p i)

-- H, reordered so that m comes last.
record Postponed (m : Message) (H : History) : Set where
  field
    rest : History
    rest-causal : Causal rest
    rest-token : Token m rest
    rest⊆ : rest ⊆ H
    ⊆rest : H ⊆ m ∷ rest
    shorter : length H ≡ suc (length rest)

maximal⇒postponed : Causal H → m ∈ H → Maximal m H → Postponed m H
maximal⇒postponed (t ∷ c) (here refl) _ = record
  { rest-causal = c ; rest-token = t ; rest⊆ = there ; ⊆rest = λ i → i ; shorter = refl }
maximal⇒postponed {x ∷ H} {m} (t ∷ c) (there p) maximal = record
  { rest = x ∷ rest
  ; rest-causal =
      token (fresh t ∘ rest⊆) (⊆-drop-absent (maximal (here refl)) (⊆rest ∘ ready t)) ∷ rest-causal
  ; rest-token = token m-fresh (there ∘ ready rest-token)
  ; rest⊆ = ∷-⊆ (here refl) (there ∘ rest⊆)
  ; ⊆rest = ∷-⊆ (there (here refl)) (∷-⊆ (here refl) (there ∘ there) ∘ ⊆rest)
  ; shorter = cong suc shorter
  }
  where
  open Postponed (maximal⇒postponed c p (maximal ∘ there))
  m-fresh : m ∉ x ∷ rest
  m-fresh (here refl) = fresh t p
  m-fresh (there i) = fresh rest-token i

-- The witness is the newest message of H outside A.
⊆-or-maximal-outside : Causal A → Causal H → H ⊆ A ⊎ ∃ λ x → x ∈ H × x ∉ A × Maximal x H
⊆-or-maximal-outside _ [] = inj₁ λ ()
⊆-or-maximal-outside {A} {m ∷ H} cA (t ∷ c) with m ∈? A | ⊆-or-maximal-outside cA c
... | no out | _ = inj₂ (m , here refl , out , newest-maximal (t ∷ c))
... | yes p | inj₁ sub = inj₁ (∷-⊆ p sub)
... | yes p | inj₂ (x , i , out , maximal) = inj₂ (x , there i , out , λ
  { (here refl) → out ∘ member⇒past⊆ cA p
  ; (there j) → maximal j })

count : Replica → History → ℕ
count q [] = 0
count q (m ∷ H) = if does (author m ≟Fin q) then suc (count q H) else count q H

lookup-clock≡count : ∀ H q → lookup (clock H) q ≡ count q H
lookup-clock≡count [] q = lookup-replicate q 0
lookup-clock≡count (m ∷ H) q with author m ≟Fin q
... | yes refl = trans (lookup∘updateAt q (clock H)) (cong suc (lookup-clock≡count H q))
... | no other =
  trans (lookup∘updateAt′ q (author m) (other ∘ sym) (clock H)) (lookup-clock≡count H q)

count-own : ∀ m H → count (author m) (m ∷ H) ≡ suc (count (author m) H)
count-own m H with author m ≟Fin author m
... | yes _ = refl
... | no differ = ⊥-elim (differ refl)

private
  take-out : m ∈ H → ∃ λ B → H ⊆ m ∷ B × count (author m) H ≡ suc (count (author m) B)
  take-out {m} {_ ∷ H} (here refl) = H , (λ i → i) , count-own m H
  take-out {m} {x ∷ H} (there p) with take-out p
  ... | B , sub , eq =
    x ∷ B , ∷-⊆ (there (here refl)) (∷-⊆ (here refl) (there ∘ there) ∘ sub) , counted
    where
    counted : count (author m) (x ∷ H) ≡ suc (count (author m) (x ∷ B))
    counted with author x ≟Fin author m
    ... | yes _ = cong suc eq
    ... | no _ = eq

count-mono : ∀ q → Causal A → (∀ {x} → x ∈ A → author x ≡ q → x ∈ B) → count q A ≤ count q B
count-mono q [] _ = z≤n
count-mono {m ∷ A} q (t ∷ c) sub with author m ≟Fin q
... | no _ = count-mono q c (sub ∘ there)
... | yes refl with take-out (sub (here refl) refl)
...   | B′ , sub′ , eq = subst (_ ≤_) (sym eq) (s≤s (count-mono q c remaining))
  where
  remaining : ∀ {x} → x ∈ A → author x ≡ author m → x ∈ B′
  remaining i by with sub′ (sub (there i) by)
  ... | here refl = ⊥-elim (fresh t i)
  ... | there j = j
