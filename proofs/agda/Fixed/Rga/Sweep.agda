{-# OPTIONS --safe #-}

open import Prelude

-- Dropping a list's tombstones. A tombstone also carries order, so it hands its rank on to its
-- successor; then an edit lands in the same place with or without it.
module Fixed.Rga.Sweep (n : ℕ) (V : Set) where

open import Data.Product using (_,′_)
open import Clock n
open import Lamport n
open import Types.Rga n V
open import Types.Rga.Splice n V
open import Fixed.Reclaimable n crdt using (Ids; Has; has?)

DeletedBy : (Id → Set) → Maybe Id → Set
DeletedBy _ nothing = ⊥
DeletedBy P (just i) = P i

deletedBy? : {P : Id → Set} → (∀ i → Dec (P i)) → ∀ i? → Dec (DeletedBy P i?)
deletedBy? _ nothing = no λ ()
deletedBy? P? (just i) = P? i

deletedBy-mono : {P Q : Id → Set} → (∀ {i} → P i → Q i) → ∀ i? → DeletedBy P i? → DeletedBy Q i?
deletedBy-mono sub (just _) = sub

Gone : Ids → Element → Set
Gone P y = DeletedBy (Has P) (deleter y)

gone? : ∀ P y → Dec (Gone P y)
gone? P y = deletedBy? (has? P) (deleter y)

lesser : Moment → Moment → Moment
lesser a b with a ≺? b
... | yes _ = a
... | no _ = b

lower : Moment → Element → Element
lower r y = element (name y) (lesser r (rank y)) (value y) (deleter y)

handOn : Moment → List Element → List Element
handOn _ [] = []
handOn r (y ∷ ys) = lower r y ∷ ys

sweep : Ids → List Element → List Element
sweep _ [] = []
sweep P (y ∷ ys) with gone? P y
... | yes _ = handOn (rank y) (sweep P ys)
... | no _ = y ∷ sweep P ys

sweep-drops : ∀ P y ys → Gone P y → sweep P (y ∷ ys) ≡ handOn (rank y) (sweep P ys)
sweep-drops P y _ p with gone? P y
... | yes _ = refl
... | no ¬p = ⊥-elim (¬p p)

sweep-keeps : ∀ P y ys → ¬ Gone P y → sweep P (y ∷ ys) ≡ y ∷ sweep P ys
sweep-keeps P y _ ¬p with gone? P y
... | yes p = ⊥-elim (¬p p)
... | no _ = refl

lesser-cases : ∀ a b → (a ≺ b × lesser a b ≡ a) ⊎ (¬ a ≺ b × lesser a b ≡ b)
lesser-cases a b with a ≺? b
... | yes p = inj₁ (p , refl)
... | no ¬p = inj₂ (¬p , refl)

lesser-assoc : ∀ a b c → lesser (lesser a b) c ≡ lesser a (lesser b c)
lesser-assoc a b c = case (lesser-cases a b ,′ lesser-cases b c ,′ lesser-cases a c) of λ
  { (inj₁ (_ , ab) , inj₁ (_ , bc) , inj₁ (_ , ac)) → through ab bc (trans ac (sym ab))
  ; (inj₁ (p , _) , inj₁ (q , _) , inj₂ (r , _)) → ⊥-elim (r (≺-trans p q))
  ; (inj₁ (_ , ab) , inj₂ (_ , bc) , _) → through ab bc refl
  ; (inj₂ (_ , ab) , inj₁ (_ , bc) , _) → through ab bc (trans bc (sym ab))
  ; (inj₂ (p , _) , inj₂ (q , _) , inj₁ (r , _)) → ⊥-elim (not-≺-trans p q r)
  ; (inj₂ (_ , ab) , inj₂ (_ , bc) , inj₂ (_ , ac)) → through ab bc (trans bc (sym ac)) }
  where
  through : ∀ {u v} → lesser a b ≡ u → lesser b c ≡ v → lesser u c ≡ lesser a v →
    lesser (lesser a b) c ≡ lesser a (lesser b c)
  through ab bc eq = trans (cong (λ w → lesser w c) ab) (trans eq (cong (lesser a) (sym bc)))

lesser-≺-left : ∀ {a c} b → a ≺ c → lesser a b ≺ c
lesser-≺-left {a} b p with a ≺? b | ≺-split b p
... | yes _ | _ = p
... | no ¬q | inj₁ q = ⊥-elim (¬q q)
... | no _ | inj₂ q = q

lesser-≺-right : ∀ a {b c} → b ≺ c → lesser a b ≺ c
lesser-≺-right a {b} p with a ≺? b
... | yes q = ≺-trans q p
... | no _ = p

sweep-all : {Q : Element → Set} → (∀ r y → Q y → Q (lower r y)) →
  ∀ P {xs} → All Q xs → All Q (sweep P xs)
sweep-all _ _ [] = []
sweep-all lowers P {y ∷ ys} (q ∷ qs) with gone? P y
... | no _ = q ∷ sweep-all lowers P qs
... | yes _ with sweep P ys | sweep-all lowers P qs
...   | [] | _ = []
...   | z ∷ _ | q′ ∷ rest = lowers (rank y) z q′ ∷ rest

named-handOn : ∀ {a} r xs → Named a (handOn r xs) ⇔ Named a xs
named-handOn _ [] = iff (λ ()) λ ()
named-handOn _ (_ ∷ _) =
  iff (λ { (here p) → here p ; (there p) → there p }) (λ { (here p) → here p ; (there p) → there p })

sweep-makes-no-name : ∀ {a} P xs → Named a (sweep P xs) → Named a xs
sweep-makes-no-name P (y ∷ ys) p with gone? P y | p
... | yes _ | q = there (sweep-makes-no-name P ys (to (named-handOn _ _) q))
... | no _ | here eq = here eq
... | no _ | there q = there (sweep-makes-no-name P ys q)

Spares : Ids → Moment → List Element → Set
Spares P a = All λ y → Gone P y → name y ≢ a

sweep-spares-name : ∀ {a} P {xs} → Spares P a xs → Named a xs → Named a (sweep P xs)
sweep-spares-name P {y ∷ _} (spared ∷ rest) p with gone? P y | p
... | yes gone | here eq = ⊥-elim (spared gone eq)
... | yes _ | there q = from (named-handOn _ _) (sweep-spares-name P rest q)
... | no _ | here eq = here eq
... | no _ | there q = there (sweep-spares-name P rest q)

sweep-handOn-swap : ∀ P r xs → sweep P (handOn r xs) ≡ handOn r (sweep P xs)
sweep-handOn-swap _ _ [] = refl
sweep-handOn-swap P r (y ∷ ys) with gone? P y
... | no _ = refl
... | yes _ with sweep P ys
...   | [] = refl
...   | z ∷ zs =
  cong (λ k → element (name z) k (value z) (deleter z) ∷ zs) (lesser-assoc r (rank y) (rank z))

sweep-absorbs : ∀ P Q → (∀ {i} → Has P i → Has Q i) → ∀ xs → sweep Q (sweep P xs) ≡ sweep Q xs
sweep-absorbs _ _ _ [] = refl
sweep-absorbs P Q sub (y ∷ ys) with gone? P y
... | yes gone
  rewrite sweep-handOn-swap Q (rank y) (sweep P ys) | sweep-absorbs P Q sub ys =
  sym (sweep-drops Q y ys (deletedBy-mono sub (deleter y) gone))
... | no _ with gone? Q y
...   | yes _ = cong (handOn (rank y)) (sweep-absorbs P Q sub ys)
...   | no _ = cong (y ∷_) (sweep-absorbs P Q sub ys)

sweep-keeps-read : ∀ P xs → read (sweep P xs) ≡ read xs
sweep-keeps-read _ [] = refl
sweep-keeps-read P (element _ _ v nothing ∷ ys) = cong (v ∷_) (sweep-keeps-read P ys)
sweep-keeps-read P (element _ r _ (just i) ∷ ys) with has? P i
... | no _ = sweep-keeps-read P ys
... | yes _ = trans (handed (sweep P ys)) (sweep-keeps-read P ys)
  where
  handed : ∀ zs → read (handOn r zs) ≡ read zs
  handed [] = refl
  handed (element _ _ _ nothing ∷ _) = refl
  handed (element _ _ _ (just _) ∷ _) = refl

Outranks : Ids → Moment → List Element → Set
Outranks P a = All λ y → Gone P y → rank y ≺ a

module _ (P : Ids) (x : Element) (stays : ¬ Gone P x) where
  sweep-place-swap : ∀ {xs} → Outranks P (rank x) xs → place x (sweep P xs) ≡ sweep P (place x xs)
  sweep-place-swap [] = sym (sweep-keeps P x [] stays)
  sweep-place-swap {y ∷ ys} (below ∷ rest) with gone? P y | rank x ≺? rank y
  ... | yes gone | yes p = ⊥-elim (≺-asym p (below gone))
  ... | yes gone | no _ rewrite sweep-keeps P x (y ∷ ys) stays | sweep-drops P y ys gone =
    handed (sweep P ys)
    where
    handed : ∀ zs → place x (handOn (rank y) zs) ≡ x ∷ handOn (rank y) zs
    handed [] = refl
    handed (z ∷ zs) = place-stops x _ zs (≺-asym (lesser-≺-left (rank z) (below gone)))
  ... | no kept | yes p rewrite sweep-keeps P y (place x ys) kept =
    trans (place-skips x y _ p) (cong (y ∷_) (sweep-place-swap rest))
  ... | no kept | no ¬p rewrite sweep-keeps P x (y ∷ ys) stays | sweep-keeps P y ys kept =
    place-stops x y _ ¬p

  sweep-placeAfter-swap : ∀ a {xs} → Outranks P (rank x) xs → Spares P a xs →
    placeAfter a x (sweep P xs) ≡ sweep P (placeAfter a x xs)
  sweep-placeAfter-swap _ [] _ = refl
  sweep-placeAfter-swap a {y ∷ ys} (_ ∷ below) (spared ∷ rest) with gone? P y | name y ≟Moment a
  ... | yes gone | yes eq = ⊥-elim (spared gone eq)
  ... | yes gone | no _ rewrite sweep-drops P y (placeAfter a x ys) gone =
    trans (handed (sweep P ys)) (cong (handOn (rank y)) (sweep-placeAfter-swap a below rest))
    where
    handed : ∀ zs → placeAfter a x (handOn (rank y) zs) ≡ handOn (rank y) (placeAfter a x zs)
    handed [] = refl
    handed (z ∷ _) with name z ≟Moment a
    ... | yes _ = refl
    ... | no _ = refl
  ... | no kept | yes eq rewrite sweep-keeps P y (place x ys) kept =
    trans (placeAfter-found x y _ eq) (cong (y ∷_) (sweep-place-swap below))
  ... | no kept | no differ rewrite sweep-keeps P y (placeAfter a x ys) kept =
    trans (placeAfter-passes x y _ differ) (cong (y ∷_) (sweep-placeAfter-swap a below rest))

marked-by-other : {P : Id → Set} → ∀ a i y → ¬ P i →
  DeletedBy P (markedBy a i y) → DeletedBy P (deleter y)
marked-by-other {P} a i y other p with markedBy-selects a i y
... | inj₁ eq = ⊥-elim (other (subst (DeletedBy P) eq p))
... | inj₂ eq = subst (DeletedBy P) eq p

sweep-mark-swap : ∀ P a i → ¬ Has P i → ∀ {xs} → Spares P a xs →
  map (mark a i) (sweep P xs) ≡ sweep P (map (mark a i) xs)
sweep-mark-swap _ _ _ _ [] = refl
sweep-mark-swap P a i new {y ∷ ys} (spared ∷ rest) with gone? P y
... | no kept = trans (cong (mark a i y ∷_) (sweep-mark-swap P a i new rest))
  (sym (sweep-keeps P (mark a i y) _ (kept ∘ marked-by-other a i y new)))
... | yes gone = trans (handed (sweep P ys))
  (trans (cong (handOn (rank y)) (sweep-mark-swap P a i new rest))
    (sym (sweep-drops P (mark a i y) _ (subst (Gone P) (sym (mark-misses i y (spared gone))) gone))))
  where
  handed : ∀ zs → map (mark a i) (handOn (rank y) zs) ≡ handOn (rank y) (map (mark a i) zs)
  handed [] = refl
  handed (z ∷ _) with name z ≟Moment a
  ... | yes _ = refl
  ... | no _ = refl
